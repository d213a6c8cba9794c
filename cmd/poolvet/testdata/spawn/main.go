// This program prints the same before and after its go statements are rewritten, but for its last line.
package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
)

var (
	out   = make(chan string)
	local = ftl.Local[string]{Inherit: true}
	calls int
)

func say(v ...any) { out <- fmt.Sprintf("%#v", v) }

func next() int {
	calls++
	return calls
}

func pair() (int, string) { return next(), "pair" }

type flag bool

func typed(f flag, d time.Duration, x float32, p *int) { say(f, d, x, p) }

func generic[T any](v T) { say(v) }

func apply(fn func(int), n int) { fn(n) }

type value struct{ n int }

func (v value) show()           { say(v.n) }
func (v value) with(n int) bool { say(v.n, n); return true }

func main() {
	runtime.GOMAXPROCS(1) // so that a goroutine starts only when this one waits
	n, v, fn, list := 1, &value{1}, say, []any{1, 2}
	var iface interface{ show() } = v
	collect := func() {
		oldN, oldV, oldFn, oldList, oldIface := n, *v, fn, list, iface
		n, v.n, fn, list, iface = -1, -1, nil, nil, nil
		next()
		fmt.Println(<-out)
		n, *v, fn, list, iface = oldN, oldV, oldFn, oldList, oldIface
	}

	go say(n, next(), n+1, next())
	collect()
	go fn(list...)
	collect()
	go fn(pair())
	collect()
	go v.show()
	collect()
	go v.with(n)
	collect()
	go value.with(*v, 3)
	collect()
	go iface.show( // a comment
	)
	collect()
	go typed(n > 0, 1<<n, 1, nil)
	collect()
	go generic(n)
	collect()
	go generic[int64](1 << n)
	collect()
	go apply(generic, n)
	collect()
	go func(n int) {
		go func(m int) { say(n, m) }(n + 1)
	}(n)
	collect()
	arg := 7
	go func(m int) { say(arg, m) }(next())
	collect()
	{
		fthread := 8
		go say(fthread,
			n, // a comment
		)
		collect()
	}
	goto label
label:
	go (say)(n)
	collect()

	local.Set("inherited")
	go func() { say(local.Get()) }()
	collect()
}
