package budget

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

// client holds a share, and moves some bytes each second until it is cut off or the test ends.
func client(t *testing.T, b *Budget, perSecond int) *Share {
	interrupted := make(chan struct{})
	s, err := b.Take(t.Context(), 50, func() { close(interrupted) })
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer s.Release()
		for err := error(nil); err == nil; {
			_, err = s.Move(nil, func([]byte) (int, error) {
				select {
				case <-time.After(time.Second):
					return perSecond, t.Context().Err()
				case <-interrupted:
					return 0, errors.New("interrupted")
				case <-t.Context().Done():
					return 0, t.Context().Err()
				}
			})
		}
	}()
	return s
}

func TestOnlyStalledClientsAreCutAndOnlyForAnothersSake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New(150)
		busy, trickling, silent := client(t, b, stride), client(t, b, 10), client(t, b, 0)
		time.Sleep(time.Minute + time.Second/2)
		if trickling.Cut() || silent.Cut() {
			t.Fatal("a client was cut off although nobody was waiting")
		}
		if client(t, b, stride); trickling.Cut() == silent.Cut() {
			t.Error("one newcomer should cost one stalled client")
		}
		client(t, b, stride)
		began := time.Now()
		if _, err := b.Take(t.Context(), 1, nil); !errors.Is(err, ErrExhausted) || time.Since(began) != patience || busy.Cut() {
			t.Errorf("with only busy clients left: %v after %v", err, time.Since(began))
		}
	})
}

func TestNewestIsServedFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, served := New(10), make(chan int, 3)
		// More than there is takes all that there is.
		first, _ := b.Take(t.Context(), 99, nil)
		for i := range 3 {
			go func() {
				s, err := b.Take(t.Context(), 10, nil)
				if err == nil {
					served <- i
				}
				s.Release()
			}()
			synctest.Wait()
		}
		first.Release()
		if got := [3]int{<-served, <-served, <-served}; got != [3]int{2, 1, 0} {
			t.Errorf("served in the order %v", got)
		}
		if synctest.Wait(); b.free != 10 {
			t.Errorf("%d of 10 came back", b.free)
		}
	})
}
