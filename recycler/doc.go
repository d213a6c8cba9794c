// Package recycler provides object pools.
//
//   - [Pool] has the API and the contract of [sync.Pool], and replaces it.
//   - [Typed] is the same without type assertions or boxing. It can also limit its idle
//     values, keep them for a set time, and tell you when it drops one.
//   - [Bytes] pools byte slices of many sizes.
//   - [Recycler] pools objects that recycle themselves, and panics at a second Recycle.
//
// Each processor that runs goroutines has a small cache in each pool, which Get and Put
// reach without a lock or an atomic write. Behind the caches is a store that all share.
// As with sync.Pool, an object that lies unused through two garbage collections is dropped.
// One in the private cache of a busy goroutine (see [Typed.GetIn] and [Recycler]) lasts three.
//
// [Check] finds uses of an object after its Put.
package recycler
