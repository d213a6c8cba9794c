package helper

import "sample/inner"

func Get() *inner.Value { return inner.Pool.Get().(*inner.Value) }

func Start() { go Get() }
