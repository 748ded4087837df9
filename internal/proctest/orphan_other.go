//go:build !linux

package proctest

import "syscall"

// DieWithParent does nothing on this system.
func DieWithParent(syscall.Signal) *syscall.SysProcAttr { return new(syscall.SysProcAttr) }
