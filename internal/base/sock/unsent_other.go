//go:build !linux

package sock

import "errors"

func kernelUnsent(uintptr) (int, error) { return 0, errors.ErrUnsupported }
