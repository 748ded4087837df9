package pgtest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
)

// FreeAddress returns a loopback address for a server that will be restarted. Its port
// is below those that the system hands out, so nobody gets it by chance meanwhile.
func FreeAddress() (string, error) {
	for range 100 {
		address := fmt.Sprint("127.0.0.1:", 12000+rand.IntN(20000))
		if socket, err := net.Listen("tcp", address); err == nil {
			return address, socket.Close()
		}
	}
	return "", errors.New("no port is free")
}
