package refbuf

const (
	// A buffer that has grown past large is watched, so that it can shrink again. Reading
	// cannot shrink it, as slices last until the next write. So the fast path is given only
	// reviewStep bytes at a time, and each write after those reviews the buffer's use.
	large      = 32 << 10
	reviewStep = 1 << 10

	// minShrunk spares a buffer that has just shrunk the first steps of growth.
	minShrunk = 512
)

// patience is how many reviews in a row must find a buffer three quarters empty, by the
// number of times that it has shrunk. One whose large messages recur soon stops shrinking.
var patience = [...]uint16{1, 16, 256, 1024}

// usage is what decides whether a buffer shrinks.
type usage struct {
	watched  bool
	shrinks  uint8  // an index into patience
	calm     uint16 // the reviews in a row that found it three quarters empty
	read     int64  // the read offset at the last review
	promised int64  // the write offset up to which Grow has promised room
}

// review shrinks a watched buffer that is about to get n more bytes, if it has long been
// too large. A review counts only after a read, Truncate or Reset, and so not during a
// large message.
func (b *Buf) review(n int, reset bool) {
	s := b.state
	u := &s.usage
	need, progress := s.kept()+int(max(int64(n), u.promised-s.writeOffset())), reset || u.read != s.readOffset()
	if u.read = s.readOffset(); need > len(s.store.memory)/4 {
		u.calm = 0
		return
	}
	if !progress {
		return
	}
	if u.calm++; u.calm < patience[u.shrinks] {
		return
	}
	u.calm, u.shrinks = 0, min(u.shrinks+1, uint8(len(patience)-1))

	a, own := s.allocator(), 0
	if s.exclusive() {
		own = s.store.capacity()
	}
	size, pool := a.fit(max(2*need, minShrunk))
	if _, ok := a.books().budget.charge(size, size, own); ok {
		_ = b.moveInto(a.take(size, size, pool)) // without new memory it stays as it is
	}
}

// Compact discards the bytes that have been read, and the mark. Offsets stay.
//
// It copies the unread bytes to the front if an eighth as many have been read or written
// since it last did. Otherwise, and while there are views, Cap falls.
func (b *Buf) Compact() {
	b.live().mark = noMark
	b.discard(false)
}

// Reset empties b, and starts its offsets at zero again. Views are unaffected.
func (b *Buf) Reset() {
	s := b.live()
	s.reader, s.mark, s.usage.promised = len(s.data), noMark, 0
	b.discard(true)
	s = b.state
	s.base, s.compacted, s.usage.read = 0, 0, 0
}

func (b *Buf) discard(reset bool) {
	if b.state.usage.watched {
		b.review(0, reset)
	}
	s := b.state
	// Writes pay for a copy too. So a decoder that takes all whole frames and then compacts
	// always has the full capacity for the next, however little it took.
	end := int32(s.writeOffset())
	if s.exclusive() && worthSliding(max(s.start+s.reader, int(end-s.compacted)), s.kept()) {
		s.compacted = end
		s.moveTo(s)
		return
	}
	s.dropFront(s.reader)
	s.setRoom(0)
}

// Truncate discards all but the first n unread bytes. Views are unaffected.
func (b *Buf) Truncate(n int) error {
	s := b.live()
	if err := checkLength("length", n, len(s.unread())); err != nil {
		return err
	}
	if s.usage.promised <= s.writeOffset() {
		s.usage.promised = 0 // it has been kept, and going back does not renew it
	}
	end := s.reader + n
	cut := end < len(s.data)
	if cut && s.lentAfter(end) {
		s.data, s.fenced = s.data[:end:end], true // the next write moves away from the shared bytes
	}
	s.data, s.reserved = s.data[:end], 0
	if cut && s.usage.watched && !s.fenced {
		s.data, s.usage.read = s.data[:end:end], -1 // the next write is reviewed, as after a read
	} else {
		s.setRoom(0)
	}
	return nil
}
