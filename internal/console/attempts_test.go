package console

import (
	"net/netip"
	"testing"
	"time"
)

func TestManyAddressesNeitherFillMemoryNorGetMoreGuesses(t *testing.T) {
	var a attempts
	now, address, admitted := time.Unix(1e9, 0), netip.MustParseAddr("10.0.0.0"), 0
	for range 2 * maxTracked {
		if address = address.Next(); a.admit(address, now, false) {
			admitted++
		}
	}
	if admitted != maxTracked+freeAttempts || len(a.failed) != maxTracked+1 {
		t.Errorf("%d attempts were admitted and %d addresses kept", admitted, len(a.failed))
	}
	if !a.admit(address, now.Add(freeAttempts*time.Minute), true) || len(a.failed) != 0 {
		t.Errorf("later, %d addresses are still kept, or the right key is refused", len(a.failed))
	}
}
