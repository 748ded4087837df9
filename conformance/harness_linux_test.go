package conformance

import "syscall"

// dieWithParent keeps a server from outliving tests that panic or time out,
// which skips the shutdown in TestMain.
func dieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
