// Package drain lets many goroutines feed one consumer function, without a lock and
// without a standing goroutine.
//
// Any number of goroutines emit values, and the consumer runs for one at a time.
// A goroutine that emits while nobody is consuming becomes the drainer: it calls the
// consumer for its own value, and for all that arrive meanwhile. The others put
// their values in a queue and leave without waiting.
//
// The drainer does others' work. Its Emit lasts for as long as they keep emitting,
// unless [WithMaxTurn] bounds that. The consumer sees the drainer's goroutine-local
// values, not those of the value's producer. Pass what the consumer needs in the value.
//
// Use a mutex instead when a producer must know that its value was consumed.
package drain
