//poolvet:ignore this file misuses pools on purpose

package silence

func g(v *int) {
	pool.Put(v)
	*v++
}
