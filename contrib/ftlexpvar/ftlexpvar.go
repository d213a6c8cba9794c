// Package ftlexpvar publishes the statistics of fastlocal through expvar.
package ftlexpvar

import (
	"expvar"
	"sync"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

type stats struct {
	FastPath bool
	Cleaner  cleaner.Stats
	Pools    recycler.Stats
	Buffers  refbuf.Stats
}

var once sync.Once

// Publish adds the variable "fastlocal", with the fields FastPath, Cleaner
// ([cleaner.Stats]), Pools ([recycler.Stats]) and Buffers ([refbuf.Stats], of the
// default allocator). Later calls do nothing.
func Publish() { once.Do(func() { expvar.Publish("fastlocal", expvar.Func(read)) }) }

func read() any {
	return stats{ftl.FastPath(), cleaner.ReadStats(), recycler.ReadStats(), refbuf.ReadStats()}
}
