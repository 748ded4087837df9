package fixturetest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

// archive returns folders as a tar.gz, without the owners and times of this machine.
func archive(fsys vfs.FS, folders ...string) ([]byte, error) {
	var out bytes.Buffer
	zipped, err := gzip.NewWriterLevel(&out, gzip.BestCompression)
	if err != nil {
		return nil, err
	}
	w := tar.NewWriter(zipped)
	for _, folder := range folders {
		err = errors.Join(err, addFolder(w, fsys, folder))
	}
	err = errors.Join(err, w.Close(), zipped.Close())
	return out.Bytes(), err
}

func addFolder(w *tar.Writer, fsys vfs.FS, folder string) error {
	names, err := fsys.List(folder)
	slices.Sort(names)
	for _, name := range names {
		err = errors.Join(err, addEntry(w, fsys, path.Join(folder, name)))
	}
	return err
}

func addEntry(w *tar.Writer, fsys vfs.FS, name string) error {
	info, err := fsys.Stat(name)
	if err != nil {
		return err
	}
	if info.IsDir() {
		return addFolder(w, fsys, name)
	}
	content, err := durable.ReadFile(fsys, name)
	if err != nil {
		return err
	}
	if err := w.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: int64(len(content))}); err != nil {
		return err
	}
	_, err = w.Write(content)
	return err
}

func extract(file, folder string) (err error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(content))
	if err != nil {
		return err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, root.Close()) }()
	for r := tar.NewReader(unzipped); ; {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		content, err := io.ReadAll(r)
		if err := errors.Join(err, root.MkdirAll(path.Dir(entry.Name), 0o700), root.WriteFile(entry.Name, content, 0o600)); err != nil {
			return err
		}
	}
}
