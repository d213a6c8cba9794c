package refbuf

import "unsafe"

// PartAddress returns where c keeps the record of its part i.
func PartAddress(c *Composite, i int) uintptr { return uintptr(unsafe.Pointer(&c.parts[i])) }

// PartRoom returns the length of the array that holds c's parts.
func PartRoom(c *Composite) int { return c.dropped + cap(c.parts) }
