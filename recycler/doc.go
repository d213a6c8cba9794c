// Package recycler provides object pools.
//
//   - [Pool] has the API and the contract of [sync.Pool].
//   - [Typed] is the same without type assertions or boxing.
//   - [Recycler] is Netty's design: objects recycle themselves, go back to the
//     goroutine that got them, and cannot be recycled twice.
//
// All three work in two tiers. A goroutine that uses a pool a few hundred times
// in a row earns a private cache, which needs no synchronisation. A pool has at
// most four of those for each P. Everyone else shares a per-P store. Objects
// that lie unused for two garbage collections are dropped, from either tier.
//
// The gain over sync.Pool is in goroutines that use a pool many times between
// one wait and the next. Where each use stands alone, sync.Pool is as good.
package recycler
