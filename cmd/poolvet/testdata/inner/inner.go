package inner

import "sync"

var Pool sync.Pool

type Value struct{ data []byte }

func (v *Value) Data() []byte { return v.data }
func (v *Value) Free()        { Pool.Put(v) }
