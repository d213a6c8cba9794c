// Package routine has the API and the behaviour of github.com/timandy/routine v1.1.6, on
// fastlocal's storage. One line in the main module's go.mod moves a program and all its
// dependencies to it:
//
//	replace github.com/timandy/routine => ../fastlocal/compat/routine
//
// A [ThreadLocal] is then an ftl.Local. So inheritable values of both kinds travel through [Go]
// and [WrapTask] as well as through package fthread, and each scope has values of its own.
//
// New code should use packages ftl and fthread.
package routine
