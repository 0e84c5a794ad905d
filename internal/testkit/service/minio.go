package service

import (
	"bytes"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// The credentials of a test's MinIO.
const (
	AccessKey = "refract-test"
	SecretKey = "refract-test-secret"
)

// Credentials is the environment that lets a server read a test's MinIO.
var Credentials = []string{"AWS_ACCESS_KEY_ID=" + AccessKey, "AWS_SECRET_ACCESS_KEY=" + SecretKey}

// MinIO is a real MinIO server with its own data.
type MinIO struct {
	*Process
	Address string
	Client  *minio.Client
	// Env is added to the environment at the next Restart.
	Env []string
	dir string
}

// StartMinIO starts a server that has the given buckets.
func StartMinIO(t testing.TB, buckets ...string) *MinIO {
	t.Helper()
	m := &MinIO{Address: FreeAddress(t), dir: t.TempDir()}
	var err error
	m.Client, err = minio.New(m.Address, &minio.Options{
		Creds:     credentials.NewStaticV4(AccessKey, SecretKey, ""),
		Transport: Client.Transport,
	})
	if err != nil {
		t.Fatal(err)
	}
	m.Restart(t)
	for _, bucket := range buckets {
		if err := m.Client.MakeBucket(t.Context(), bucket, minio.MakeBucketOptions{}); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

// Restart starts the server, again after a Kill, with the same address and data.
func (m *MinIO) Restart(t testing.TB) {
	t.Helper()
	env := []string{
		"MINIO_ROOT_USER=" + AccessKey,
		"MINIO_ROOT_PASSWORD=" + SecretKey,
		"MINIO_UPDATE=off",
		"MINIO_BROWSER=off",
		"MINIO_CALLHOME_ENABLE=off",
		// A test's server lives for seconds, so memory is cheaper than collecting garbage.
		"GOGC=400",
	}
	m.Process = startTool(t, append(env, m.Env...), "minio", "server", "--quiet", "--address", m.Address, m.dir)
	m.AwaitHTTP(t, "http://"+m.Address+"/minio/health/cluster")
}

// Limited returns the environment of temporary credentials that have only a policy's rights.
func (m *MinIO) Limited(t testing.TB, policy string) []string {
	t.Helper()
	keys := m.TemporaryKeys(t, policy)
	return []string{
		"AWS_ACCESS_KEY_ID=" + keys.AccessKeyID,
		"AWS_SECRET_ACCESS_KEY=" + keys.SecretAccessKey,
		"AWS_SESSION_TOKEN=" + keys.SessionToken,
	}
}

// TemporaryKeys has all rights if the policy is empty.
func (m *MinIO) TemporaryKeys(t testing.TB, policy string) credentials.Value {
	t.Helper()
	role := credentials.STSAssumeRole{
		Client:      Client,
		STSEndpoint: "http://" + m.Address,
		Options:     credentials.STSAssumeRoleOptions{AccessKey: AccessKey, SecretKey: SecretKey, Policy: policy},
	}
	keys, err := role.RetrieveWithCredContext(nil)
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

// Put stores an object.
func (m *MinIO) Put(t testing.TB, bucket, key string, content []byte) {
	t.Helper()
	m.PutWith(t, bucket, key, content, minio.PutObjectOptions{})
}

// PutWith stores an object with headers.
func (m *MinIO) PutWith(t testing.TB, bucket, key string, content []byte, options minio.PutObjectOptions) {
	t.Helper()
	_, err := m.Client.PutObject(t.Context(), bucket, key, bytes.NewReader(content), int64(len(content)), options)
	if err != nil {
		t.Fatal(err)
	}
}

// Remove deletes an object.
func (m *MinIO) Remove(t testing.TB, bucket, key string) {
	t.Helper()
	if err := m.Client.RemoveObject(t.Context(), bucket, key, minio.RemoveObjectOptions{}); err != nil {
		t.Fatal(err)
	}
}
