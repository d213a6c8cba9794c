// Package fastlocal is the overview of a module that gives Go goroutine-local variables, object
// pools and reference-counted buffers. It exports nothing: import the packages below it.
//
// # Goroutine-local variables
//
//   - ftl has Local, a variable with a separate value in each goroutine. Start here.
//   - fthread starts goroutines and scopes that inherit values, and release theirs when they end.
//   - cleaner releases the values of other goroutines after those have ended.
//   - internalmap reaches the same storage by index, for variables that are known only at run time.
//   - contrib/ftlhttp and contrib/ftlgrpc give each request values of its own.
//   - contrib/ftlslog, contrib/ftlzap, contrib/ftlzerolog and contrib/ftllogrus put them in log lines.
//   - contrib/ftlexpvar publishes statistics.
//   - compat/routine, compat/jtolds and compat/moderngo replace other goroutine-local libraries,
//     through one line in go.mod. compat/gls is the last of those as a package.
//
// # Pools
//
//   - recycler has a replacement for sync.Pool, a typed pool with limits, and Netty's Recycler.
//   - cmd/poolcheck finds uses after Put while any project's tests run, and cmd/poolvet in its source.
//   - cmd/poolswap changes a module from sync.Pool to recycler.Pool.
//
// # Buffers
//
//   - refbuf has pooled byte buffers that goroutines share by counting references.
//   - refbuf/refio reads frames into them, and lets many senders share a connection.
//   - refbuf/leak reports buffers that are never released.
//   - drain lets many goroutines feed one consumer function without a lock.
//
// The manual is in the repository's docs folder.
package fastlocal
