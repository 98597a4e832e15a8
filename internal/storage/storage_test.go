package storage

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

	"github.com/neardup/neardup/internal/storage/storagetest"
)

// A file of largeBytes is uploaded in two parts.
const largeBytes = 8<<20 + 12345

func onObjectStores(t *testing.T, test func(t *testing.T, server *storagetest.Server)) {
	t.Run("gcs", func(t *testing.T) { test(t, storagetest.StartGCS(t)) })
	t.Run("s3", func(t *testing.T) { test(t, storagetest.StartS3(t)) })
}

func everywhere(t *testing.T, test func(t *testing.T, dir string)) {
	t.Run("local", func(t *testing.T) { test(t, t.TempDir()) })
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) { test(t, server.URL+"/dir") })
}

var check = storagetest.Check

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(data)
	return data
}

func wantIs(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got the error %v, want %v", err, want)
	}
}

// startWriting writes data, in several calls if it is large, and does not commit it.
func startWriting(ctx context.Context, t *testing.T, path string, data []byte, options CreateOptions) Writer {
	t.Helper()
	writer, err := Create(ctx, path, options)
	check(t, err)
	t.Cleanup(writer.Abort)
	for piece := range slices.Chunk(data, 1<<20+1) {
		_, err := writer.Write(piece)
		check(t, err)
	}
	return writer
}

func commit(t *testing.T, writer Writer) Object {
	t.Helper()
	object, err := writer.Commit()
	check(t, err)
	return object
}

func put(t *testing.T, path string, data []byte) Object {
	t.Helper()
	return commit(t, startWriting(t.Context(), t, path, data, CreateOptions{Sync: true}))
}

func wantContent(t *testing.T, path string, want []byte) {
	t.Helper()
	got, err := ReadFile(t.Context(), path)
	check(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("%s holds %d bytes that are not the %d written", path, len(got), len(want))
	}
}

func wantListing(t *testing.T, dir string, want ...string) {
	t.Helper()
	objects, err := List(t.Context(), dir)
	check(t, err)
	var got []string
	for _, object := range objects {
		got = append(got, strings.TrimPrefix(object.Path, dir+"/"))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("List(%s) = %q, want %q", dir, got, want)
	}
}

// readAll reads an object the way a file format's reader does, and checks every error.
func readAll(ctx context.Context, object Object) ([]byte, error) {
	reader, err := Open(ctx, object)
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
			path := Join(dir, "a b", "é [1]+%20#?.bin")
			data := randomBytes(size)
			committed := put(t, path, data)
			wantContent(t, path, data)
			seen, err := Stat(t.Context(), path)
			check(t, err)
			if seen.Size != int64(size) || committed != seen || seen.Path != path || seen.Version == "" {
				t.Errorf("committed %+v and saw %+v for %d bytes", committed, seen, size)
			}
			listed, err := List(t.Context(), dir)
			check(t, err)
			if !slices.Equal(listed, []Object{seen}) {
				t.Errorf("listed %+v, want %+v", listed, seen)
			}
		}
	})
}

func TestRanges(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		reader, err := Open(t.Context(), put(t, dir+"/f", []byte("0123456789")))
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

func TestMissingFilesAndFolders(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/folder/file", nil)
		for _, name := range []string{"none", "folder", "folder/file/below"} {
			if _, err := Stat(t.Context(), dir+"/"+name); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("Stat(%s) = %v", name, err)
			}
		}
		_, err := readAll(t.Context(), Object{Path: dir + "/none", Size: 1})
		wantIs(t, err, fs.ErrNotExist)
		wantListing(t, dir+"/none")
		wantListing(t, dir+"/folder/file")
		check(t, Remove(t.Context(), dir+"/none"))
		check(t, RemoveAll(t.Context(), dir+"/none"))
	})
}

func TestListAndRemoveAll(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		names := []string{".hidden", "a-b", "a.txt", "a/_x", "a/b/c", "ab"}
		for _, name := range names {
			put(t, dir+"/"+name, []byte(name))
		}
		wantListing(t, dir, names...)
		check(t, RemoveAll(t.Context(), dir+"/a"))
		check(t, RemoveAll(t.Context(), dir+"/a-b"))
		check(t, Remove(t.Context(), dir+"/.hidden"))
		wantListing(t, dir, "a.txt", "ab")
	})
}

func TestUncommittedFileLeavesNoTrace(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/f", []byte("old"))
		for _, size := range []int{10, largeBytes} {
			for _, cancelled := range []bool{false, true} {
				ctx, cancel := context.WithCancel(t.Context())
				writer := startWriting(ctx, t, dir+"/f", make([]byte, size), CreateOptions{})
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
				if err := WriteFile(t.Context(), dir+"/new/f", bytes.Repeat([]byte{letter}, 1<<18), CreateOptions{Sync: true}); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		got, err := ReadFile(t.Context(), dir+"/new/f")
		check(t, err)
		if bytes.Count(got, got[:1]) != 1<<18 {
			t.Error("the file mixes the bytes of several writers")
		}
		wantListing(t, dir, "new/f")
	})
}

func TestChangedFileIsNoticed(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, replacement := range []string{"longer than before", "x", ""} {
			seen := put(t, dir+"/f", []byte("original"))
			if replacement == "" {
				check(t, Remove(t.Context(), seen.Path))
			} else {
				put(t, seen.Path, []byte(replacement))
			}
			if _, err := readAll(t.Context(), seen); !errors.Is(err, ErrChanged) {
				t.Errorf("replaced by %q: %v", replacement, err)
			}
		}
	})
}

func TestWithoutAVersionTheCurrentContentIsRead(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		put(t, dir+"/f", []byte("12345"))
		if got, err := readAll(t.Context(), Object{Path: dir + "/f", Size: 5}); string(got) != "12345" || err != nil {
			t.Errorf("read %q, %v", got, err)
		}
		_, err := readAll(t.Context(), Object{Path: dir + "/f", Size: 6})
		wantIs(t, err, io.ErrUnexpectedEOF)
	})
}

func TestSecondLockIsRefusedUntilRelease(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		dir += "/out"
		hold := lock(t, dir)
		wantLocked(t, dir)
		check(t, hold.Context.Err())
		check(t, hold.Release())
		check(t, hold.Release())
		wantIs(t, hold.Context.Err(), context.Canceled)

		ctx, cancel := context.WithCancel(t.Context())
		hold, err := Lock(ctx, dir)
		cancel()
		check(t, err)
		check(t, hold.Release())
		wantListing(t, dir)
	})
}

func TestPaths(t *testing.T) {
	t.Chdir("/")
	for path, want := range map[string]string{
		"a/../b/": "/b", "GS://bucket//a/./b/": "gs://bucket/a/b", "s3://bucket/": "s3://bucket", "s3://bucket/../x": "s3://bucket/x",
		"": "", "gs://": "", "hf://datasets/x": "",
	} {
		if got, err := Abs(path); got != want || (err != nil) != (want == "") {
			t.Errorf("Abs(%q) = %q, %v; want %q", path, got, err, want)
		}
	}
	for dir, want := range map[string]string{"gs://b": "gs://b/x/y", "s3://b/d/": "s3://b/d/x/y", "/d": "/d/x/y"} {
		if got := Join(dir, "x", "y"); got != want {
			t.Errorf("Join(%q) = %q, want %q", dir, got, want)
		}
	}
}

func lock(t *testing.T, dir string) *Hold {
	t.Helper()
	hold, err := Lock(t.Context(), dir)
	check(t, err)
	return hold
}

func wantLocked(t *testing.T, dir string) {
	t.Helper()
	_, err := Lock(t.Context(), dir)
	wantIs(t, err, ErrLocked)
}
