package flow

import (
	"go/types"
	"slices"
	"strings"
)

// This file says what the pools do, and the few other functions whose source would mislead.

const (
	fastlocal = "github.com/fastlocal-go/fastlocal/"
	refbuf    = fastlocal + "refbuf"
	refio     = fastlocal + "refbuf/refio"
)

// opaquePackage reports whether a package handles memory in ways that cannot be followed.
func opaquePackage(path string) bool {
	switch path {
	case "runtime", "reflect", "sync", "sync/atomic", "syscall", "unique", "weak", "internal/abi", "internal/reflectlite", "internal/sync":
		return true
	}
	return strings.HasPrefix(path, "internal/runtime/")
}

// typeName returns the qualified name of t, or of what it points to.
func typeName(t types.Type) string {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok && named.Obj().Pkg() != nil {
		return named.Obj().Pkg().Path() + "." + named.Obj().Name()
	}
	return ""
}

func arg(i int) Ref { return Ref{Kind: Arg, Root: i} }

func does(o Outcome) *Summary { return &Summary{Outcomes: []Outcome{o}} }

func effect(op Op, i int) *Summary { return does(Outcome{Effects: []Effect{{op, arg(i), 1}}}) }

var (
	newObject = Ref{Kind: New}
	getPooled = does(Outcome{Effects: []Effect{{Op: GetPooled, Ref: newObject}}, Results: [][]Ref{{newObject}}})
	receiver  = []Use{{arg(0), Read}}
)

// model returns the summary of a function that is known by name, or nil.
func model(fn *types.Func) *Summary {
	if fn.Pkg() == nil {
		return nil
	}
	pkg, sig := fn.Pkg().Path(), fn.Signature()
	name := pkg + "." + fn.Name()
	last := sig.Params().Len() - 1
	if sig.Recv() != nil {
		name = typeName(sig.Recv().Type()) + "." + fn.Name()
		last++
	}
	switch strings.TrimPrefix(name, fastlocal) {
	case "sync.Pool.Get", "recycler.Pool.Get", "recycler.Typed.Get", "recycler.Typed.GetIn", "recycler.Bytes.Get", "recycler.Recycler.Get":
		return getPooled
	case "sync.Pool.Put", "recycler.Pool.Put", "recycler.Typed.Put", "recycler.Typed.PutIn", "recycler.Bytes.Put":
		return effect(Put, last)
	case "recycler.Handle.Recycle":
		return effect(Recycle, 0)
	case "sync.WaitGroup.Go", "time.AfterFunc", "context.AfterFunc", "fthread.Go", "fthread.GoDetached", "fthread.Start", "fthread.Factory.Go", "fthread.Factory.Start":
		return effect(Spawn, last)
	case "sync.WaitGroup.Wait", "sync.Cond.Wait", "fthread.FastGoroutine.Wait":
		return does(Outcome{Uses: receiver, Waits: true})
	case "sync.Mutex.Lock", "sync.Mutex.Unlock", "sync.RWMutex.Lock", "sync.RWMutex.Unlock", "sync.RWMutex.RLock", "sync.RWMutex.RUnlock",
		"strings.Builder.String": // a Builder never overwrites what it has returned
		return does(Outcome{Uses: receiver})
	case "sync.Map.Store", "sync.Map.LoadOrStore", "sync.Map.Swap", "sync/atomic.Value.Store", "sync/atomic.Pointer.Store":
		return does(Outcome{Uses: receiver, Stores: []Store{{At: Ref{Arg, 0, path(element)}, To: []Ref{arg(1), arg(last)}}}})
	case "sync.Map.Delete", "sync.Map.LoadAndDelete", "sync.Map.Clear":
		return does(Outcome{Uses: receiver, Stores: []Store{{At: Ref{Arg, 0, path(element)}, To: []Ref{{Kind: Zero}}}}})
	case "errors.New", "fmt.Errorf":
		return does(Outcome{Uses: []Use{{arg(0), Read}, {arg(1), Pass}}, Results: [][]Ref{{{Kind: NonZero}}}})
	case "runtime.KeepAlive":
		return does(Outcome{})
	}
	switch {
	case pkg == "sync/atomic" && slices.ContainsFunc([]string{"Add", "CompareAndSwap", "Swap"}, func(op string) bool { return strings.HasPrefix(fn.Name(), op) }):
		sum := does(Outcome{Uses: []Use{{arg(0), Read}, {arg(last), Keep}}})
		sum.Counts = []int{0}
		return sum
	case (pkg == refbuf || pkg == refio) && fn.Exported():
		return bufferModel(fn, strings.TrimPrefix(name, fastlocal))
	}
	return nil
}

// interfaceModel recognises the methods of an interface such as httputil.BufferPool, and Wait.
func interfaceModel(t types.Type, method *types.Func) *Summary {
	if method.Name() == "Wait" {
		return does(Outcome{Uses: receiver, Waits: true})
	}
	if !strings.HasSuffix(strings.ToLower(typeName(t)), "pool") {
		return nil
	}
	var get, put *types.Signature
	for m := range t.Underlying().(*types.Interface).Methods() {
		switch m.Name() {
		case "Get":
			get = m.Signature()
		case "Put":
			put = m.Signature()
		}
	}
	if get == nil || put == nil || get.Results().Len() != 1 || put.Params().Len() != 1 || put.Results().Len() != 0 ||
		!types.Identical(get.Results().At(0).Type(), put.Params().At(0).Type()) {
		return nil
	}
	switch method.Name() {
	case "Get":
		return getPooled
	case "Put":
		return effect(Put, 1)
	}
	return nil
}
