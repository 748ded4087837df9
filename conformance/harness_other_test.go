//go:build !linux

package conformance

import "syscall"

// dieWithParent asks for nothing: only Linux is known to offer this.
func dieWithParent() *syscall.SysProcAttr { return nil }
