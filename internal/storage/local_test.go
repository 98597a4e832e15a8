package storage

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestLinksAreNotFollowed(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	put(t, outside+"/precious", nil)
	put(t, dir+"/out/file", nil)
	check(t, os.Symlink(outside, dir+"/out/link"))
	check(t, os.Symlink(dir+"/out", dir+"/alias"))
	wantListing(t, dir+"/out", "file", "link")
	wantListing(t, dir+"/alias", "file", "link")

	check(t, RemoveAll(t.Context(), dir+"/alias/"))
	wantListing(t, dir, "out/file", "out/link")
	check(t, RemoveAll(t.Context(), dir+"/out"))
	wantListing(t, dir)
	wantListing(t, outside, "precious")
}

func TestChangeWhileOpenIsReportedByClose(t *testing.T) {
	object := put(t, t.TempDir()+"/f", []byte("same size"))
	reader, err := Open(t.Context(), object)
	check(t, err)
	check(t, os.Chtimes(object.Path, time.Time{}, time.Now().Add(time.Hour)))
	wantIs(t, reader.Close(), ErrChanged)
}

func TestUnfinishedFileWaitsInTempDir(t *testing.T) {
	dir := t.TempDir()
	writer := startWriting(t.Context(), t, dir+"/data/f", nil, CreateOptions{TempDir: dir + "/work"})
	wantListing(t, dir+"/data")
	commit(t, writer)
	writer.Abort()
	wantListing(t, dir, "data/f")
}

func TestLockEndsWithItsProcess(t *testing.T) {
	const holdVariable = "TEST_HOLD_LOCK"
	if dir := os.Getenv(holdVariable); dir != "" {
		hold := lock(t, dir)
		fmt.Println("locked")
		_, _ = io.Copy(io.Discard, os.Stdin)
		check(t, hold.Release())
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
	wantLocked(t, dir)
	check(t, holder.Process.Kill())
	_ = holder.Wait()
	check(t, lock(t, dir).Release())
}

func TestSyncingFilesLater(t *testing.T) {
	dir := t.TempDir()
	ctx, syncer := WithSyncer(t.Context())
	text := make([]byte, writeBackBytes)
	check(t, WriteFile(ctx, dir+"/a/b/c", text, CreateOptions{Sync: true, SyncLater: true}))
	check(t, syncer.Sync(ctx, dir+"/a", dir+"/none"))
	wantContent(t, dir+"/a/b/c", text)
	stopped, stop := context.WithCancel(ctx)
	stop()
	wantIs(t, syncer.Sync(stopped, dir+"/a"), context.Canceled)
	startSync(ctx, dir+"/lost") // Sync must report an early sync that failed.
	wantIs(t, syncer.Sync(ctx, dir+"/a"), fs.ErrNotExist)
}

func TestFullDiskNamesFileAndRemedy(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	dir := t.TempDir()
	writer, err := Create(t.Context(), dir+"/f", CreateOptions{})
	check(t, err)
	writer.(*localWriter).buffer.Reset(full)
	_, err = writer.Write([]byte("buffered"))
	check(t, err)
	_, err = writer.Commit()
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir+"/f") || !strings.Contains(err.Error(), "free some space") {
		t.Errorf("Commit = %v", err)
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("left %v, %v", left, err)
	}
}
