package engine

import (
	"cmp"
	"slices"
	"strings"

	"s3gateway/meta"
)

// folderSurplus returns keys with a prefix that the key's folder has no room for, as many
// as one transaction may evict, and whether there may be more.
//
// The folder's list is in the order of versions, and a skipped write makes a key newer than
// its place there. So the keys are ranked in batches. One that is outranked by enough of
// those seen so far is surplus whatever follows, which lets the walk stop early.
func (k *keyTx) folderSurplus(prefix meta.Key) (surplus []meta.Key, more bool, err error) {
	folder, room := k.bucket.Object(*k.rules.Folder), k.rules.Tier.MaxPerFolder
	size, err := k.FolderSize(folder)
	if err != nil || size <= room {
		return nil, false, err
	}
	type written struct {
		key meta.Key
		seq meta.Seq
	}
	var newest []written
	rank := func() {
		slices.SortFunc(newest, func(a, b written) int { return cmp.Compare(b.seq, a.seq) })
		kept := min(int64(len(newest)), room)
		for _, w := range newest[kept:] {
			if strings.HasPrefix(string(w.key), string(prefix)) {
				surplus = append(surplus, w.key)
			}
		}
		newest = newest[:kept]
	}
	err = k.WalkFolderWrites(folder, size, func(key meta.Key, lastWrite meta.Seq) error {
		// A key that was just given another tier may not have been taken off yet.
		if now := k.policy.For(key); now.Folder == nil || *now.Folder != folder.Key || now.Tier != k.rules.Tier {
			return nil
		}
		newest = append(newest, written{key, lastWrite})
		if int64(len(newest))-room > trimsPerTransaction {
			rank()
		}
		if len(surplus) > trimsPerTransaction {
			return meta.ErrStop
		}
		return nil
	})
	if err != nil {
		return nil, false, err
	}
	rank()
	return surplus[:min(len(surplus), trimsPerTransaction)], len(surplus) > trimsPerTransaction, nil
}
