//go:build !gc || ftl_portable || !(amd64 || arm64 || arm || 386 || riscv64 || ppc64le || s390x || loong64)

package rt

import "unsafe"

// HasG reports whether this build can read the g register.
const HasG = false

func getg() unsafe.Pointer { panic("fastlocal: this build has no access to the g register") }
