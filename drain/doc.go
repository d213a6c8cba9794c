// Package drain serializes access without a lock and without a goroutine.
//
// Any number of goroutines emit, and one consumer function runs at a time. An
// atomic counter decides where: whoever raises it from zero becomes the drainer,
// and consumes until its own decrement brings the counter back to zero. Everyone
// else enqueues, increments and leaves without waiting.
//
// The drainer does others' work. Its Emit lasts for as long as they keep
// emitting, and the consumer sees the drainer's goroutine-local values, not
// those of the value's producer. Pass what the consumer needs in the value.
//
// Use a mutex instead when a producer must know that its value was consumed, or
// should be slowed down by a slow consumer.
package drain
