package storage_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

var _ table.Source = (*storage.Reader)(nil)

// largeBytes needs an upload of two parts.
const largeBytes = 8<<20 + 12345

func onObjectStores(t *testing.T, test func(t *testing.T, server *storagetest.Server)) {
	t.Run("gcs", func(t *testing.T) { test(t, storagetest.StartGCS(t)) })
	t.Run("s3", func(t *testing.T) { test(t, storagetest.StartS3(t)) })
}

func everywhere(t *testing.T, test func(t *testing.T, dir string)) {
	t.Run("local", func(t *testing.T) { test(t, t.TempDir()) })
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) { test(t, server.URL+"/dir") })
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(data)
	return data
}

func put(t *testing.T, path string, data []byte) storage.Object {
	t.Helper()
	writer, err := storage.Create(t.Context(), path, storage.CreateOptions{Sync: true})
	check(t, err)
	defer writer.Abort()
	for piece := range slices.Chunk(data, 1<<20+1) {
		_, err := writer.Write(piece)
		check(t, err)
	}
	object, err := writer.Commit()
	check(t, err)
	return object
}

func wantContent(t *testing.T, path string, want []byte) {
	t.Helper()
	got, err := storage.ReadFile(t.Context(), path)
	check(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("%s holds %d bytes that are not the %d written", path, len(got), len(want))
	}
}

func wantListing(t *testing.T, dir string, want ...string) {
	t.Helper()
	objects, err := storage.List(t.Context(), dir)
	check(t, err)
	var got []string
	for _, object := range objects {
		got = append(got, strings.TrimPrefix(object.Path, dir+"/"))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("List(%s) = %q, want %q", dir, got, want)
	}
}

// readAll reads an object as a format would, minding every error.
func readAll(ctx context.Context, object storage.Object) ([]byte, error) {
	reader, err := storage.Open(ctx, object)
	if err != nil {
		return nil, err
	}
	stream, err := reader.Stream(0, object.Size)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	data, err := io.ReadAll(stream)
	return data, errors.Join(err, stream.Close(), reader.Close())
}

func TestWrittenFileIsReadBack(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, size := range []int{0, 1, 8 << 20, largeBytes} {
			path := storage.Join(dir, "a b", "é [1]+%20#?.bin")
			data := randomBytes(size)
			committed := put(t, path, data)
			wantContent(t, path, data)
			seen, err := storage.Stat(t.Context(), path)
			check(t, err)
			if seen.Size != int64(size) || committed.Size != seen.Size || seen.Path != path || seen.Version == "" {
				t.Errorf("committed %+v and saw %+v for %d bytes", committed, seen, size)
			}
			listed, err := storage.List(t.Context(), dir)
			check(t, err)
			if !slices.Equal(listed, []storage.Object{seen}) {
				t.Errorf("listed %+v, want %+v", listed, seen)
			}
			if committed != seen {
				t.Errorf("committed %+v, then saw %+v", committed, seen)
			}
		}
	})
}

func TestRanges(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		reader, err := storage.Open(t.Context(), put(t, dir+"/f", []byte("0123456789")))
		check(t, err)
		for _, c := range []struct {
			offset, length int64
			want           string
		}{{0, 10, "0123456789"}, {3, 4, "3456"}, {8, 5, "89"}, {10, 1, ""}, {99, 1, ""}, {4, 0, ""}} {
			p := make([]byte, c.length)
			n, err := reader.ReadAt(p, c.offset)
			if string(p[:n]) != c.want || errors.Is(err, io.EOF) != (n < len(p)) {
				t.Errorf("ReadAt(%d bytes, %d) = %q, %v", c.length, c.offset, p[:n], err)
			}
			stream, err := reader.Stream(c.offset, c.length)
			check(t, err)
			if got, err := io.ReadAll(stream); string(got) != c.want || err != nil {
				t.Errorf("Stream(%d, %d) = %q, %v", c.offset, c.length, got, err)
			}
			check(t, stream.Close())
		}
		if _, err := reader.ReadAt(make([]byte, 1), -1); err == nil {
			t.Error("read at a negative offset")
		}
		check(t, reader.Close())
	})
}

func TestMissingThings(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/folder/file", nil)
		for _, name := range []string{"none", "folder", "folder/file/below"} {
			if _, err := storage.Stat(t.Context(), dir+"/"+name); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("Stat(%s) = %v", name, err)
			}
		}
		if _, err := readAll(t.Context(), storage.Object{Path: dir + "/none", Size: 1}); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("reading a missing file: %v", err)
		}
		wantListing(t, dir+"/none")
		wantListing(t, dir+"/folder/file")
		check(t, storage.Remove(t.Context(), dir+"/none"))
		check(t, storage.RemoveAll(t.Context(), dir+"/none"))
	})
}

func TestListAndRemoveAll(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		names := []string{".hidden", "a-b", "a.txt", "a/_x", "a/b/c", "ab"}
		for _, name := range names {
			put(t, dir+"/"+name, []byte(name))
		}
		wantListing(t, dir, names...)
		check(t, storage.RemoveAll(t.Context(), dir+"/a"))
		check(t, storage.RemoveAll(t.Context(), dir+"/a-b"))
		check(t, storage.Remove(t.Context(), dir+"/.hidden"))
		wantListing(t, dir, "a.txt", "ab")
	})
}

func TestUncommittedFileLeavesNoTrace(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/f", []byte("old"))
		for _, size := range []int{10, largeBytes} {
			for _, cancelled := range []bool{false, true} {
				ctx, cancel := context.WithCancel(t.Context())
				writer, err := storage.Create(ctx, dir+"/f", storage.CreateOptions{})
				check(t, err)
				_, err = writer.Write(make([]byte, size))
				check(t, err)
				if cancelled {
					cancel()
				} else {
					writer.Abort()
				}
				if _, err := writer.Commit(); err == nil {
					t.Errorf("committed %d bytes (cancelled: %v)", size, cancelled)
				}
				cancel()
				wantContent(t, dir+"/f", []byte("old"))
				wantListing(t, dir, "f")
			}
		}
	})
}

func TestWritersOfOnePathDoNotMix(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		var writers sync.WaitGroup
		for letter := range byte(4) {
			writers.Go(func() {
				if err := storage.WriteFile(t.Context(), dir+"/new/f", bytes.Repeat([]byte{letter}, 1<<18), storage.CreateOptions{Sync: true}); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		got, err := storage.ReadFile(t.Context(), dir+"/new/f")
		check(t, err)
		if bytes.Count(got, got[:1]) != 1<<18 {
			t.Error("the file is not one writer's")
		}
		wantListing(t, dir, "new/f")
	})
}

func TestChangedFileIsNoticed(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, replacement := range []string{"longer than before", "x", ""} {
			seen := put(t, dir+"/f", []byte("original"))
			if replacement == "" {
				check(t, storage.Remove(t.Context(), seen.Path))
			} else {
				put(t, seen.Path, []byte(replacement))
			}
			if _, err := readAll(t.Context(), seen); !errors.Is(err, storage.ErrChanged) {
				t.Errorf("replaced by %q: %v", replacement, err)
			}
		}
	})
}

func TestNoVersionReadsWhateverIsThere(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/f", []byte("12345"))
		if got, err := readAll(t.Context(), storage.Object{Path: dir + "/f", Size: 5}); string(got) != "12345" || err != nil {
			t.Errorf("read %q, %v", got, err)
		}
		if _, err := readAll(t.Context(), storage.Object{Path: dir + "/f", Size: 6}); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a short file gave %v", err)
		}
	})
}

func TestSecondLockIsRefusedUntilRelease(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		dir += "/out"
		held, release, err := lock(t.Context(), dir)
		check(t, err)
		if _, _, err := lock(t.Context(), dir); !errors.Is(err, storage.ErrLocked) {
			t.Errorf("second lock: %v", err)
		}
		check(t, held.Err())
		check(t, release())
		check(t, release())
		if held.Err() == nil {
			t.Error("the context outlives the lock")
		}

		ctx, cancel := context.WithCancel(t.Context())
		_, release, err = lock(ctx, dir)
		cancel()
		check(t, err)
		check(t, release())
		wantListing(t, dir)
	})
}

func TestPaths(t *testing.T) {
	t.Chdir("/")
	for path, want := range map[string]string{
		"a/../b/": "/b", "GS://bucket//a/./b/": "gs://bucket/a/b", "s3://bucket/": "s3://bucket", "s3://bucket/../x": "s3://bucket/x",
		"": "", "gs://": "", "hf://datasets/x": "",
	} {
		if got, err := storage.Abs(path); got != want || (err != nil) != (want == "") {
			t.Errorf("Abs(%q) = %q, %v; want %q", path, got, err, want)
		}
	}
	for dir, want := range map[string]string{"gs://b": "gs://b/x/y", "s3://b/d/": "s3://b/d/x/y", "/d": "/d/x/y"} {
		if got := storage.Join(dir, "x", "y"); got != want {
			t.Errorf("Join(%q) = %q, want %q", dir, got, want)
		}
	}
}

func lock(ctx context.Context, dir string) (held context.Context, release func() error, err error) {
	hold, err := storage.Lock(ctx, dir)
	if err != nil {
		return nil, nil, err
	}
	return hold.Context, hold.Release, nil
}
