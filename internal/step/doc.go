// Package step names the synchronisation of fastlocal's concurrent algorithms.
//
// Its types are those of sync and sync/atomic.
// Under the build tag fastlocal_explore, which is for this module's tests
// alone, each operation is also a point where Explore switches threads. So the tests
// run every schedule of the code that ships, and not of a model of it.
package step
