package slots

import "github.com/fastlocal-go/fastlocal/internal/quiet"

// A Key names one variable for all time. From the high bits down it holds a
// generation (25 bits), options (7 bits), a position (27 bits) and flags (5 bits).
//
// The position is the variable's index, scattered. An index is reused once its
// variable is unreachable, but under the next generation, so a slot that still
// holds the old key never answers to the new one.
type Key uint64

const (
	// The flags of keyState are set in every key that is handed out, so the zero Key
	// matches no slot. A slot's copy has them as follows:
	//
	//	both        the value is owned, and a fast path may overwrite it
	//	keyOwned    it is owned, and a write has more to do: see Table.promote and Map.relabel
	//	keyPrivate  it is borrowed
	//	neither     it is borrowed, and so is its box, if it has one
	keyOwned   Key = 1
	keyPrivate Key = 16
	keyState       = keyOwned | keyPrivate

	// keyBoxed means that the slot points to the value. Otherwise the flags under
	// keyOffset are the value's distance from Slot.ptr.
	keyBoxed     Key = 2
	keyScalar        = Key(wordSize)
	keyInterface Key = 8
	keyOffset        = keyScalar | keyInterface

	// The variable's Options, so that a walk over a table reads nothing else.
	keyReleases   Key = 1 << 32
	keyInherits   Key = 1 << 33
	keyClones     Key = 1 << 34
	keyLasting    Key = 1 << 35
	keyNeedsScope Key = 1 << 36
	keyLabel      Key = 1 << 37
	keyHidden     Key = 1 << 38

	generationShift = 39
	maxGeneration   = 1<<(64-generationShift) - 1

	flagBits = 5 // so a masked key is the byte offset of a 32-byte slot
	maxIndex = 1<<(32-flagBits) - 1

	// Multiplying by an odd number permutes the low k bits for every k. So 2^k
	// consecutive indexes never collide in a table of 2^k slots, yet do not
	// form the long runs that make linear probing slow.
	scatter   = 0x9E3779B1
	unscatter = 0x0E8B2F51 // the inverse of scatter, modulo 2^32
)

func (k Key) index() uint32      { return uint32(k) >> flagBits * unscatter & maxIndex }
func (k Key) generation() uint32 { return uint32(k >> generationShift) }

// dead reports whether k's variable is known to be unreachable. Generations
// only rise, so a stale read errs towards alive.
func (k Key) dead() bool {
	return generationOf(k.index()).Load() > k.generation()
}

var (
	// indexes hands out indexes and takes them back. Its lock also guards the writes to
	// generations and to each Var.
	indexes guarded[indexPool]

	// generations has the current generation of each index.
	generations quiet.Pointer[[]quiet.Uint32]

	// deaths counts the rises of a generation, each after it has happened.
	deaths quiet.Uint32
)

func generationOf(index uint32) *quiet.Uint32 { return &(*generations.Load())[index] }

type indexPool struct {
	next     uint32 // the lowest index never used
	free     []uint32
	pressure *[pressureBytes]byte
}

// pressureBytes is the garbage that each new key creates on purpose.
//
// A dead variable's slot and cleanup record outlive it by a collection, and the
// pacer takes them for live heap. If they outweighed what a variable allocates,
// then in a program that makes variables in a loop each cycle would be longer
// than the one before, without bound.
const pressureBytes = 512

// newKey returns an unused key.
func (p *indexPool) newKey(flags Key) Key {
	var index uint32
	if n := len(p.free); n > 0 {
		index, p.free = p.free[n-1], p.free[:n-1]
	} else {
		index = p.freshIndex()
	}
	p.pressure = new([pressureBytes]byte)
	return Key(generationOf(index).Load())<<generationShift | Key(index*scatter<<flagBits) | flags | keyState
}

func (p *indexPool) freshIndex() uint32 {
	index := p.next
	if index > maxIndex {
		panic("fastlocal: more than 134 million goroutine-local variables are in use")
	}
	p.next++
	if index == 0 || int(index) == len(*generations.Load()) {
		grown := make([]quiet.Uint32, max(2*index, 16))
		for i := range index {
			grown[i].Store(generationOf(i).Load())
		}
		generations.Store(quiet.New(grown))
	}
	generationOf(index).Store(1) // so that no key consists of flags alone
	return index
}

func freeKey(k Key) {
	p := indexes.lock()
	defer indexes.unlock(&p)
	// An index that has run out of generations is not used again.
	if generationOf(k.index()).Add(1) < maxGeneration {
		p.free = quiet.Append(p.free, k.index())
	}
	deaths.Add(1)
}
