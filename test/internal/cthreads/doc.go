// Package cthreads calls Go from threads that C created. A test file cannot use cgo.
package cthreads
