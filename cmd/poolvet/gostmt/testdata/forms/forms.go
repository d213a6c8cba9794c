package forms

import "time" // for Sleep

func serve(int, string) {}

func takes[T ~bool](T) {}

type wrapped[T any] bool

func forms(conn int, next func() string, done chan int) {
	go func() {}()             // want `^this goroutine inherits no goroutine-local values; start it with fthread.Go$`
	go time.Sleep(time.Second) // want `fthread.Go$`
	go serve(conn, next())     // want `fthread.Go$`
	go close(done)             // want `fthread.Go$`

	go takes[wrapped[int]](conn > 0) // want `by hand, since the type of an argument cannot be named here`

	go next() //poolvet:ignore
}
