// Package raw gives the packages below refbuf what is not safe to export.
package raw

// ReserveBetween is that method of the *refbuf.Buf b, without the clearing. The room may
// hold another user's bytes, so only the kernel may see it, only what the kernel wrote may
// be committed, and b itself must not reach a user. Package refbuf sets it.
var ReserveBetween func(b any, least, most int) ([]byte, error)
