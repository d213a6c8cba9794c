//go:build !unix

package arena

import "errors"

// Available reports whether this system can map memory. If not, Alloc always fails.
const Available = false

func mapMemory(int, bool) ([]byte, error) { return nil, errors.ErrUnsupported }
func unmapMemory([]byte) error            { return errors.ErrUnsupported }
