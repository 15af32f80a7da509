// Package store opens the embedded databases that must survive a restart.
package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"go.etcd.io/bbolt"
	boltErrors "go.etcd.io/bbolt/errors"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/output"
)

// lockWait is how long Open waits for another process to finish with the file.
const lockWait = 10 * time.Second

// Open opens or creates a database of the given format and version, with its buckets.
func Open(path, format string, version int, buckets ...string) (*bbolt.DB, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	db, err := bbolt.Open(path, output.Private, &bbolt.Options{Timeout: lockWait})
	if errors.Is(err, boltErrors.ErrTimeout) {
		err = errors.New("another process is using it; stop that one, or choose another folder")
	}
	if err != nil {
		return nil, input.Named(path, err)
	}
	if err := db.Update(func(tx *bbolt.Tx) error { return prepare(tx, format+" "+strconv.Itoa(version), buckets) }); err != nil {
		return nil, input.Named(path, errors.Join(err, db.Close()))
	}
	return db, nil
}

func prepare(tx *bbolt.Tx, format string, buckets []string) error {
	meta, err := tx.CreateBucketIfNotExists([]byte("meta"))
	if err != nil {
		return err
	}
	if found := meta.Get([]byte("format")); found != nil && string(found) != format {
		return fmt.Errorf("found a store of format %q, want %q", found, format)
	}
	for _, name := range buckets {
		if _, err := tx.CreateBucketIfNotExists([]byte(name)); err != nil {
			return err
		}
	}
	return meta.Put([]byte("format"), []byte(format))
}
