package delta

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// shuffled returns content with its pieces of a size in another order.
func shuffled(content []byte, piece int) []byte {
	pieces := slices.Collect(slices.Chunk(content, piece))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
	return slices.Concat(pieces...)
}

func chainOf(t *testing.T, base, content []byte) Chain {
	t.Helper()
	encoded, err := encode(base, content, math.MaxInt64)
	if err != nil {
		t.Fatal(err)
	}
	return Chain{Links: []Link{{memory(encoded), int64(len(content))}}, BaseSegments: []int64{int64(len(base))}}
}

func TestMeasure(t *testing.T) {
	base := noise(1, 6<<20)
	scattered := slices.Clone(base)
	for i := range 20 {
		copy(scattered[i*4096:][:4096], base[(i+1)*smallChunk:])
	}
	for name, c := range map[string]struct {
		content []byte
		want    error
	}{
		"an insertion":                     {slices.Insert(slices.Clone(base), 777, noise(2, 100)...), nil},
		"halves swapped":                   {slices.Concat(base[3<<20:], base[:3<<20]), nil},
		"a small part of the base":         {base[:10_000], ErrTooCostly},
		"small against an archive's chunk": {base[:512<<10], ErrTooCostly},
		"pages in another order":           {shuffled(base, 16<<10), ErrTooCostly},
		"one range from everywhere":        {scattered, ErrTooCostly},
	} {
		encoded, err := encode(base, c.content, math.MaxInt64)
		if err == nil {
			chain := Chain{Links: []Link{{memory(encoded), int64(len(c.content))}}, BaseSegments: []int64{int64(len(base))}}
			err = chain.Check(t.Context())
		}
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestAnEditCostsOnePassOverEachLayout(t *testing.T) {
	base := noise(1, 2<<20)
	chain := chainOf(t, base, slices.Insert(slices.Clone(base), 777, 'x'))
	cost, err := chain.Measure(t.Context(), chain.Budget())
	if err != nil || cost.Requests != 2 || cost.Bytes < 2<<20 || cost.Bytes > 2<<20+1000 {
		t.Errorf("got %+v (%v), want 2 requests and about 2 MiB", cost, err)
	}
}

func TestSizesBoundTheCostOfSmallContent(t *testing.T) {
	for _, size := range []int{10_000, smallChunk + 1, windowSize} {
		for _, piece := range []int{1000, 100_000} {
			base := noise(1, size)
			middle := shuffled(base, piece)
			chain := chainOf(t, middle, shuffled(middle, 3*piece))
			chain.Links = append(chain.Links, chainOf(t, base, middle).Links...)
			bound, known := chain.boundBySizes()
			if cost, err := chain.Measure(t.Context(), bound); !known || err != nil {
				t.Errorf("%d bytes in pieces of %d: the bound is %+v, and the cost %+v (%v)", size, piece, bound, cost, err)
			}
		}
	}
}

func TestShortCopiesFromFarAwayAreLeftOut(t *testing.T) {
	base := noise(1, 6<<20)
	content, random := slices.Clone(base), rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		copy(content[random.IntN(len(base)-100):][:100], base[random.IntN(len(base)-100):])
	}
	chain := chainOf(t, base, content)
	cost, err := chain.Measure(t.Context(), chain.Budget())
	if size := chain.Links[0].Delta.Size(); err != nil || size > 120_000 {
		t.Errorf("the delta has %d bytes and costs %+v (%v)", size, cost, err)
	}
}

func TestTheEncoderReadsABoundedMultiple(t *testing.T) {
	base := noise(1, 2<<20)
	for _, piece := range []int{200, 4096, 64 << 10} {
		counted := newMeter(memory(base), nil)
		e, err := NewEncoder(counted, bytes.NewReader(shuffled(base, piece)), int64(len(base)), math.MaxInt64)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadAll(e); err != nil && !errors.Is(err, ErrTooCostly) {
			t.Fatal(err)
		}
		if read := counted.cost().Bytes; read > 11*int64(len(base)) {
			t.Errorf("pieces of %d: %d bytes of the base were read", piece, read)
		}
	}
}

// ascending fails a read that lies before the last.
type ascending struct {
	memory
	last int64
}

func (a *ascending) Fill(p []byte, offset int64) error {
	if offset < a.last {
		return errors.New("the base was read backwards")
	}
	a.last = offset
	return a.memory.Fill(p, offset)
}

func TestOneFillReadsTheBaseInOrder(t *testing.T) {
	base := noise(1, 100_000)
	middle := shuffled(base, 200)
	content := shuffled(middle, 1000)
	lower, upper := chainOf(t, base, middle).Links[0], chainOf(t, middle, content).Links[0]
	d := NewDecoder(upper.Delta, NewDecoder(lower.Delta, &ascending{memory: base}, lower.Size), upper.Size)
	got := make([]byte, len(content))
	if err := d.Fill(got, 0); err != nil || !bytes.Equal(got, content) {
		t.Errorf("the content is wrong (%v)", err)
	}
}
