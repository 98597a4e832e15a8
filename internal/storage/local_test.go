package storage_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/neardup/neardup/internal/storage"
)

func TestLinksAreNotFollowed(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	put(t, outside+"/precious", nil)
	put(t, dir+"/out/file", nil)
	check(t, os.Symlink(outside, dir+"/out/link"))
	check(t, os.Symlink(dir+"/out", dir+"/alias"))
	wantListing(t, dir+"/out", "file", "link")
	wantListing(t, dir+"/alias", "file", "link")

	check(t, storage.RemoveAll(t.Context(), dir+"/alias/"))
	wantListing(t, dir, "out/file", "out/link")
	check(t, storage.RemoveAll(t.Context(), dir+"/out"))
	wantListing(t, dir)
	wantListing(t, outside, "precious")
}

func TestChangeWhileOpenIsReportedByClose(t *testing.T) {
	object := put(t, t.TempDir()+"/f", []byte("same size"))
	reader, err := storage.Open(t.Context(), object)
	check(t, err)
	check(t, os.Chtimes(object.Path, time.Time{}, time.Now().Add(time.Hour)))
	if err := reader.Close(); !errors.Is(err, storage.ErrChanged) {
		t.Errorf("Close = %v", err)
	}
}

func TestUnfinishedFileWaitsInTempDir(t *testing.T) {
	dir := t.TempDir()
	writer, err := storage.Create(t.Context(), dir+"/data/f", storage.CreateOptions{TempDir: dir + "/work"})
	check(t, err)
	wantListing(t, dir+"/data")
	_, err = writer.Commit()
	check(t, err)
	writer.Abort()
	wantListing(t, dir, "data/f")
}

func TestLockEndsWithItsProcess(t *testing.T) {
	const holdVariable = "TEST_HOLD_LOCK"
	if dir := os.Getenv(holdVariable); dir != "" {
		_, release, err := lock(t.Context(), dir)
		check(t, err)
		fmt.Println("locked")
		_, _ = io.Copy(io.Discard, os.Stdin)
		check(t, release())
		return
	}
	dir := t.TempDir()
	holder := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	holder.Env = append(os.Environ(), holdVariable+"="+dir)
	_, err := holder.StdinPipe()
	check(t, err)
	output, err := holder.StdoutPipe()
	check(t, err)
	check(t, holder.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	check(t, err)
	if _, _, err := lock(t.Context(), dir); !errors.Is(err, storage.ErrLocked) {
		t.Fatalf("while the holder lives: %v", err)
	}
	check(t, holder.Process.Kill())
	_ = holder.Wait()
	_, release, err := lock(t.Context(), dir)
	check(t, err)
	check(t, release())
}
