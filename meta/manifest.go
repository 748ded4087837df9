package meta

import (
	"errors"

	"s3gateway/internal/checksum"
)

// Manifest lists the parts of a version that was uploaded in parts. It is a
// record of its own because it can be large and is rarely needed. The checksums
// are in the version's algorithm.
type Manifest []checksum.Part

func (m *Manifest) fields(c *codec) {
	list(c, (*[]checksum.Part)(m), func(p *checksum.Part, c *codec) {
		number(c, &p.Size)
		text(c, &p.Digest)
	})
}

// completion leads from a finished upload to its version, so that a client that
// repeats CompleteMultipartUpload gets the same answer.
type completion struct {
	upload  Stamp
	version Seq
}

func (d *completion) fields(c *codec) {
	d.upload.fields(c)
	number(c, &d.version)
}

func manifestKey(version Seq) indexKey  { return spaceManifest.key().number(uint64(version)) }
func completionKey(upload Seq) indexKey { return spaceCompletion.key().number(uint64(upload)) }

// Manifest returns a version's parts, or nil if it was not uploaded in parts.
func (r Reader) Manifest(v Version) (m Manifest, err error) {
	if v.PartCount > 0 {
		err = r.require(manifestKey(v.Seq), &m)
	}
	return m, err
}

// PutManifest stores the parts of a version that has just been appended.
func (t *Tx) PutManifest(v Version, m Manifest) error { return t.put(manifestKey(v.Seq), &m) }

// PutCompletion records that an upload became a version, whose Upload names it.
func (t *Tx) PutCompletion(u Upload, v Version) error {
	return t.put(completionKey(u.Seq), &completion{u.Stamp, v.Seq})
}

// Completed returns the version that an upload became, while it exists.
func (r Reader) Completed(o Object, id UploadID) (v Version, found bool, err error) {
	stamp, ok := parseStamp(string(id))
	if !ok {
		return Version{}, false, nil
	}
	var done completion
	if found, err = r.get(completionKey(stamp.Seq), &done); err != nil || !found || done.upload != stamp {
		return Version{}, false, err
	}
	found, err = r.get(versionKey(o, done.version), &v)
	return v, found, err
}

func (t *Tx) dropManifest(v *Version) (err error) {
	if v.PartCount > 0 {
		err = t.writes.Delete(manifestKey(v.Seq))
	}
	if v.Upload != 0 {
		err = errors.Join(err, t.writes.Delete(completionKey(v.Upload)))
	}
	return err
}
