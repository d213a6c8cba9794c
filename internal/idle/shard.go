package idle

import (
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// An entry is an idle value.
type entry[T any] struct {
	put    quiet.Edge // orders the Put before the value's Get or eviction
	value  T
	since  stamp
	record *quarantine.Record // nil outside check mode
}

// A shard is a list of entries, oldest first.
type shard[T any] struct {
	nonEmpty quiet.Bool // set if there are entries, for looking without mu; cleared by a Get that finds none
	mu       quiet.Mutex
	entries  []entry[T]
	dropped  int      // the places of the array that lie before entries, or more
	_        [80]byte // to 128 bytes, since some processors fetch cache lines in pairs
}

// unlock stores the entries as they now are, and releases mu.
func (s *shard[T]) unlock(entries []entry[T]) {
	quiet.Store(&s.entries, entries)
	s.mu.Unlock()
}

// push and popFresh go field by field: copying a whole entry just after writing its
// parts would stall the processor for as long as the rest of the call takes.
func (s *shard[T]) push(v T, now stamp, record *quarantine.Record) {
	s.mu.Lock()
	entries := s.entries
	if len(entries) == cap(entries) {
		entries = quiet.Append(entries, entry[T]{})
	} else {
		entries = entries[:len(entries)+1]
	}
	e := &entries[len(entries)-1]
	e.put.Release()
	quiet.Store(&e.value, v)
	quiet.Store(&e.since, now)
	quiet.Store(&e.record, record)
	if !s.nonEmpty.Load() {
		s.nonEmpty.Store(true)
	}
	s.unlock(entries)
}

// popFresh takes the newest value, if it has no record and is not too old.
func (s *shard[T]) popFresh(st *state[T], now stamp) (v T, ok bool) {
	s.mu.Lock()
	entries := s.entries
	if top := len(entries) - 1; top >= 0 {
		if e := &entries[top]; e.record == nil && !st.outlived(e.since, now) {
			e.put.Acquire()
			var zero T
			v, ok, entries = e.value, true, entries[:top]
			quiet.Store(&e.value, zero)
		}
	}
	s.unlock(entries)
	return v, ok
}

// pop takes the newest entry. If that has a record it takes the oldest, unless it is held back.
func (s *shard[T]) pop() (e entry[T], ok bool) {
	if !s.nonEmpty.Load() {
		return e, false
	}
	s.mu.Lock()
	entries := s.entries
	switch top := len(entries) - 1; {
	case top < 0:
		s.nonEmpty.Store(false)
	case entries[top].record == nil:
		e, entries, ok = take(&entries[top]), entries[:top], true
	case entries[0].record.Reusable():
		e, entries, ok = take(&entries[0]), entries[1:], true
	}
	s.unlock(entries)
	return e, ok
}

func take[T any](from *entry[T]) entry[T] {
	e := *from
	quiet.Store(from, entry[T]{})
	return e
}

// takeWhile moves the oldest entries to out for as long as they match, and returns how
// many are left.
func (s *shard[T]) takeWhile(out []entry[T], match func(*entry[T]) bool) (_ []entry[T], left int) {
	s.mu.Lock()
	entries, dropped := s.entries, s.dropped
	for ; len(entries) > 0 && match(&entries[0]); dropped++ {
		out, entries = append(out, take(&entries[0])), entries[1:]
	}
	if len(entries) < max(dropped, cap(entries)/4) { // let go of a burst's array
		rest := make([]entry[T], len(entries))
		quiet.Copy(rest, entries)
		entries, dropped = rest, 0
	}
	quiet.Store(&s.dropped, dropped)
	s.unlock(entries)
	return out, len(entries)
}

func (st *state[T]) takeWhile(match func(*entry[T]) bool) (out []entry[T], left int) {
	shards := st.shards
	for i := range shards {
		var n int
		out, n = shards[i].takeWhile(out, match)
		left += n
	}
	st.uncount(len(out))
	return out, left
}
