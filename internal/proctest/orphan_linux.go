package proctest

import "syscall"

// DieWithParent keeps a test that times out from leaving a process behind.
func DieWithParent(signal syscall.Signal) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: signal}
}
