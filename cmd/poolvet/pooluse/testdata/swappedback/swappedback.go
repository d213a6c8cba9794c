// Package swappedback lends the caller's slice to a pooled object, and takes it out again before the release.
package swappedback

import "sync"

type store struct{ b []byte }

func (s *store) Reset() { s.b = s.b[:0] }

type reply struct{ body *store }

var replies = sync.Pool{New: func() any { return new(reply) }}

func (r *reply) buffer() *store {
	if r.body == nil {
		r.body = new(store)
	}
	return r.body
}

func release(r *reply) {
	r.body.Reset()
	replies.Put(r)
}

func Fetch(dst []byte, fill func(*reply)) []byte {
	r := replies.Get().(*reply)
	s := r.buffer()
	own := s.b
	s.b = dst
	fill(r)
	result := s.b
	s.b = own
	release(r)
	return result // FINE
}
