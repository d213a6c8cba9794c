// Package workers tests package fthread with other people's worker pools. It is a
// module of its own, so that they stay out of users' module graphs.
package workers
