package user

import "sample/helper"

func Data() []byte {
	v := helper.Get()
	defer v.Free()
	return v.Data()
}
