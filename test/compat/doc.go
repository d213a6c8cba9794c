// Package compat compares fastlocal with the real timandy/routine and jtolds/gls. It is a
// module of its own, so that they stay out of users' module graphs.
package compat
