package flow

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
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

// identify returns the package of the function that s calls, and a name such as "sync.Pool.Put" or
// "recycler.Typed.Put". Both are empty unless the function is from another package.
func (w *walker) identify(s *site) (pkg, name string) {
	if s.callee.fn == nil || len(s.callee.holds) > 0 {
		return "", ""
	}
	fn, _ := s.callee.fn.Object().(*types.Func)
	if fn == nil || fn.Pkg() == nil || fn.Pkg() == w.pass.Pkg {
		return "", ""
	}
	name = fn.Pkg().Path()
	if recv := fn.Signature().Recv(); recv != nil {
		name = typeName(recv.Type())
	}
	return fn.Pkg().Path(), strings.TrimPrefix(name, fastlocal) + "." + fn.Name()
}

func releases(arg int) *summary {
	return &summary{Keeps: []int{arg}, Releases: []effect{{Ref: ref{Arg: arg}}}}
}

// model returns the summary of a function that is known by name, or nil.
func (w *walker) model(s *site) *summary {
	if s.common.IsInvoke() && s.common.Method.Name() == "Put" && poolInterface(s.common.Value.Type()) {
		return releases(1)
	}
	if isContext(s.common) {
		return borrows(s)
	}
	pkg, name := w.identify(s)
	switch name {
	case "sync.Pool.Get", "recycler.Pool.Get", "recycler.Typed.Get", "recycler.Typed.GetIn", "recycler.Bytes.Get", "recycler.Recycler.Get",
		"sync.Mutex.Unlock", "sync.RWMutex.Unlock", "sync.RWMutex.RUnlock", "runtime.KeepAlive", "refbuf.Buf.String":
		return new(summary)
	case "sync.Pool.Put", "recycler.Pool.Put", "recycler.Typed.Put", "recycler.Typed.PutIn", "recycler.Bytes.Put":
		return releases(len(s.args) - 1)
	case "sync.Map.Store", "sync/atomic.Value.Store", "sync/atomic.Pointer.Store":
		return &summary{Uses: []ref{{Arg: 0}}, Keeps: []int{1, len(s.args) - 1}, Stores: []int{len(s.args) - 1}}
	case "refbuf.Wrap":
		return &summary{Keeps: []int{0}, Results: []result{{Counted: true, Holds: []ref{{Arg: 0}}}}}
	case "fmt.Errorf":
		return &summary{Uses: []ref{{Arg: 1}}, Results: []result{{NonZero: true}}}
	case "io.Copy", "io.CopyN", "io.ReadAll", "io.ReadFull", "io.WriteString", "fmt.Fprint", "fmt.Fprintf", "fmt.Fprintln":
		return borrows(s)
	}
	if pkg == refbuf || pkg == refio {
		return bufferModel(s, pkg)
	}
	return nil
}

// borrows returns the summary of a function that uses its arguments, and keeps none.
func borrows(s *site) *summary {
	sum := new(summary)
	for i := range s.args {
		sum.Uses = append(sum.Uses, ref{Arg: i})
	}
	return sum
}

// poolInterface recognises an interface such as httputil.BufferPool.
func poolInterface(t types.Type) bool {
	signature := func(name string) *types.Signature {
		if m, _, _ := types.LookupFieldOrMethod(t, false, nil, name); m != nil {
			return m.Type().(*types.Signature)
		}
		return new(types.Signature)
	}
	get, put := signature("Get"), signature("Put")
	return strings.HasSuffix(strings.ToLower(typeName(t)), "pool") && get.Results().Len() == 1 && put.Params().Len() == 1 &&
		put.Results().Len() == 0 && types.Identical(get.Results().At(0).Type(), put.Params().At(0).Type())
}

func countedType(t types.Type) bool {
	name := typeName(t)
	return name == refbuf+".Buf" || name == refbuf+".Composite"
}

// bufferModel returns the summary of a function of refbuf or refio, which follows from its signature:
// a buffer among the results comes with one reference, a byte slice is the receiver's memory, and
// refio takes over a reference to each buffer that it is given.
func bufferModel(s *site, pkg string) *summary {
	sum := borrows(s)
	for i, arg := range s.common.Args {
		if pkg == refio && countedType(arg.Type()) {
			sum.Releases = append(sum.Releases, effect{Ref: ref{Arg: i}, Counted: true})
		} else if i > 0 || s.common.Signature().Recv() == nil {
			sum.Keeps = append(sum.Keeps, i)
		}
	}
	for v := range s.common.Signature().Results().Variables() {
		r := result{Counted: countedType(v.Type())}
		if types.Identical(v.Type(), types.NewSlice(types.Typ[types.Byte])) && len(s.args) > 0 {
			r.Views = []ref{{Arg: 0}}
		}
		sum.Results = append(sum.Results, r)
	}
	return sum
}

// special runs a call that no summary can describe, and returns its result. For others it returns nil.
func (w *walker) special(s *site) *value {
	pkg, name := w.identify(s)
	if len(s.args) == 0 {
		return nil
	}
	x, last := s.args[0], s.args[len(s.args)-1]
	switch name {
	case "recycler.Handle.Recycle": // it releases the object that has the handle as a field
		if addr, ok := loadedFrom(s.common.Args[0]).(*ssa.FieldAddr); ok && x.from != nil && x.from.parent != nil && handleOf(addr) {
			w.put(release{of: x.from.parent, site: s})
		}
		return new(value)
	case "sync.WaitGroup.Go", "golang.org/x/sync/errgroup.Group.Go", "fthread.Go", "fthread.GoDetached", "fthread.Start", "fthread.Factory.Go", "fthread.Factory.Start":
		var used []*value
		if task := (&site{callee: last}); last.fn != nil && w.summary(last.fn) != nil {
			used = w.used(task, w.summary(last.fn))
		}
		w.spawn(last, used, s)
		return new(value)
	case "refbuf.Buf.Retain", "refbuf.Composite.Retain":
		w.use(x, s.pos)
		w.recount(x, 1, s)
		return x
	case "refbuf.Buf.RetainN":
		w.use(x, s.pos)
		w.recountBy(x, last, 1, s)
		return x
	case "refbuf.Buf.Release", "refbuf.Composite.Release":
		return &value{truth: truth(bit(w.recount(x, -1, s)))}
	case "refbuf.Buf.ReleaseN":
		return &value{truth: truth(bit(w.recountBy(x, last, -1, s)))}
	case "refbuf.Buf.TryRetain", "refbuf.Composite.TryRetain", "refbuf.Buf.RefCount", "refbuf.Composite.RefCount":
		w.loseCount(x) // the code knows more of the count than the walk does
		set(w, &x.release, nil)
		return new(value)
	case "refbuf.Composite.Add":
		w.use(x, s.pos)
		for _, cell := range slices.Clone(last.whole().parts) {
			if b := w.content(cell); b != nil && last.whole().local {
				w.recount(b, -1, s)
			}
		}
		return new(value)
	case "refbuf/refio.Reader.Buffered":
		return nil
	}
	if pkg == refio && strings.HasPrefix(name, "refbuf/refio.Reader.") {
		return w.readerCall(s, x)
	}
	return nil
}

// handleOf reports whether addr is that of a field that holds the handle of its own struct.
func handleOf(addr *ssa.FieldAddr) bool {
	if p, ok := types.Unalias(field(addr).Type()).(*types.Pointer); ok {
		if handle, ok := types.Unalias(p.Elem()).(*types.Named); ok && handle.TypeArgs().Len() == 1 {
			return typeName(handle.TypeArgs().At(0)) == typeName(addr.X.Type())
		}
	}
	return false
}

// readerCall runs a method of refio.Reader. Each ends the life of the slice that Peek returned, and
// Release may be repeated.
func (w *walker) readerCall(s *site, reader *value) *value {
	method, sum := calleeName(s.common), w.model(s)
	if method != "Release" {
		for _, v := range s.args {
			w.use(v, s.pos)
		}
	} else if reader.release == nil {
		w.put(release{of: reader, site: s})
	}
	if peeked := reader.count.peeked; peeked != nil {
		w.put(release{of: peeked, site: s})
		set(w, &reader.count.peeked, nil)
	}
	results := w.results(s, sum.Results)
	if method == "Peek" {
		set(w, &reader.count.peeked, results[0])
	}
	return pack(results)
}
