package conformance

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// pageLimit is the most that one listing returns and one DeleteObjects takes.
const pageLimit = 1000

func TestMoreKeysThanAPage(t *testing.T) {
	keys := make([]string, pageLimit, pageLimit+1)
	for i := range keys {
		keys[i] = fmt.Sprintf("d/%04d", i)
	}
	keys = append(keys, "z")
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, keys...)
		eachListing(t, b, func(t *testing.T, list func(listQuery) listPage) {
			wantPages(t, list(listQuery{}), keys, pageLimit)
			wantPages(t, list(listQuery{limit: new(int32(5000))}), keys, pageLimit)
			wantPages(t, list(listQuery{limit: new(int32(1)), delimiter: "/"}), []string{"d/", "z"}, 1)
		})

		out := b.deleteObjects(t, &types.Delete{Objects: identifiers(keys[:pageLimit]...)})
		equal(t, "deleted", len(out.Deleted), pageLimit)

		// Deleted keys neither fill a page nor make it look truncated.
		b.put(t, "zz", "content")
		b.delete(t, "zz", current)
		for _, list := range []lister{listV1, listV2} {
			wantPages(t, list(t, b, listQuery{limit: new(int32(1))}), []string{"z"}, 1)
		}
	})
}

func TestManyVersionsOfOneKey(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		// More than 256, so that an order by one byte of a counter shows.
		history := make([]entry, 300)
		for i := range history {
			history[i] = versionEntry("k", b.put(t, "k", strconv.Itoa(i)))
		}
		for _, i := range []int{0, 150, 299} {
			b.wantVersion(t, "k", history[i].ID, strconv.Itoa(i))
		}
		slices.Reverse(history)
		history[0].Latest = true
		b.wantVersionPages(t, history, 128)
		equal(t, "keys", b.keys(t), []string{"k"})
	})
}
