// Package durable has the file operations that must survive a power cut.
package durable

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// SyncDir makes the entries of a directory durable.
func SyncDir(fsys vfs.FS, dir string) error {
	d, err := fsys.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// MkdirAll creates a private directory and its parents, and makes its entry
// durable even if it exists: whoever made it may have crashed before syncing.
func MkdirAll(fsys vfs.FS, dir string) error {
	parent := fsys.PathDir(dir)
	if parent == dir {
		return nil
	}
	if _, err := fsys.Stat(parent); errors.Is(err, fs.ErrNotExist) {
		if err := MkdirAll(fsys, parent); err != nil {
			return err
		}
	}
	_, statErr := fsys.Stat(dir)
	if err := fsys.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	err := SyncDir(fsys, parent)
	if statErr == nil && errors.Is(err, fs.ErrPermission) {
		// An administrator made it, under a parent that we may not read.
		return nil
	}
	return err
}

// WriteFile replaces a small file atomically. Only its owner can read it.
func WriteFile(fsys vfs.FS, path string, content []byte) error {
	temp := tempName(path)
	err := writeSynced(fsys, temp, content)
	if err == nil {
		err = fsys.Rename(temp, path)
	}
	if err != nil {
		return errors.Join(err, fsys.RemoveAll(temp))
	}
	return SyncDir(fsys, fsys.PathDir(path))
}

// CreateFile is WriteFile, but fails with fs.ErrExist rather than replace a file. Of two
// processes only one succeeds, where the file system has hard links.
func CreateFile(fsys vfs.FS, path string, content []byte) error {
	temp := tempName(path)
	if err := writeSynced(fsys, temp, content); err != nil {
		return errors.Join(err, fsys.RemoveAll(temp))
	}
	err := fsys.Link(temp, path)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission) {
		if _, err = fsys.Stat(path); err == nil {
			err = fs.ErrExist
		} else if errors.Is(err, fs.ErrNotExist) {
			err = fsys.Rename(temp, path)
		}
	}
	return errors.Join(err, fsys.RemoveAll(temp), SyncDir(fsys, fsys.PathDir(path)))
}

// tempName differs between processes that write the same file at once.
func tempName(path string) string { return path + "." + rand.Text()[:8] + ".tmp" }

func writeSynced(fsys vfs.FS, temp string, content []byte) error {
	f, err := fsys.Create(temp, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	err = makePrivate(f)
	if err == nil {
		// A vfs.File may scribble on the slice that it writes.
		_, err = f.Write(bytes.Clone(content))
	}
	if err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// ReadFile returns the content of a small file.
func ReadFile(fsys vfs.FS, path string) ([]byte, error) {
	f, err := fsys.Open(path)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(f)
	return content, errors.Join(err, f.Close())
}

func makePrivate(f vfs.File) error {
	if onDisk, ok := f.(interface{ Chmod(fs.FileMode) error }); ok {
		return onDisk.Chmod(0o600)
	}
	return nil
}

// UnlessMissing returns err, or nil if it says that a file does not exist.
func UnlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
