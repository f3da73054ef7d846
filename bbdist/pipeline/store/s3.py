"""Objects in an S3 bucket. Credentials, region and endpoint come from each process's own AWS settings."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import botocore.config
import botocore.session
from botocore import exceptions
from botocore.parsers import ResponseParserError

from bbdist.errors import BBDistError, InputError
from bbdist.pipeline.store.objects import AccessDenied, Content, Entry, Room, pieces_of
from bbdist.pipeline.store.outages import StoreUnavailable

_PASSING_ERRORS = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    exceptions.CredentialRetrievalError,
    ResponseParserError,  # An answer that breaks off, or a proxy's own page.
)
_PASSING_CODES = ("RequestTimeout", "OperationAborted", "Throttling", "ThrottlingException", "SlowDown")
_KEYS_A_DELETION = 1000
_SETTINGS = botocore.config.Config(
    # `PatientObjects` repeats requests. botocore's own tries span two seconds, and all threads share a quota of them.
    retries={"mode": "standard"} | ({} if "AWS_MAX_ATTEMPTS" in os.environ else {"total_max_attempts": 1}),
    connect_timeout=5,
    read_timeout=30,
    max_pool_connections=64,
    # Chunks have checksums of their own, and many S3-compatible servers reject the newer headers.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


class S3Objects:
    def __init__(self, location: str) -> None:
        self.location = location
        self.bucket, _, prefix = location.removeprefix("s3://").partition("/")
        self.prefix = f"{prefix}/" if prefix else ""
        self._lock = threading.Lock()
        self._client: Any = None
        self._client_settings: list[str | None] = []

    @property
    def client(self) -> Any:
        """A client keeps the credentials that it was made with, so it is made anew when they may have changed."""
        names = (
            "ACCESS_KEY_ID",
            "SECRET_ACCESS_KEY",
            "SESSION_TOKEN",
            "PROFILE",
            "ENDPOINT_URL",
            "ENDPOINT_URL_S3",
        )
        settings = [os.environ.get(f"AWS_{name}") for name in names]
        with self._lock:
            client = self._client  # Read once: a thread whose request is refused drops it at any time.
            if client is None or settings != self._client_settings:
                client = botocore.session.get_session().create_client("s3", config=_SETTINGS)
                self._client, self._client_settings = client, settings
            return client

    def get(self, key: str) -> bytes | None:
        with self._explained():
            try:
                return self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)["Body"].read()
            except exceptions.ClientError as error:
                # By its code: botocore builds the class lazily, and without a lock.
                if _code(error) != "NoSuchKey":
                    raise
        return None

    def put(self, key: str, content: Content, durable: bool = False) -> str:
        body = b"".join(pieces_of(content))
        with self._explained():
            answer = self.client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=body)
        return answer.get("ETag", "")

    def put_if_absent(self, key: str, data: bytes, durable: bool = False) -> str | None:
        with self._explained():
            try:
                answer = self.client.put_object(
                    Bucket=self.bucket, Key=self.prefix + key, Body=data, IfNoneMatch="*"
                )
            except exceptions.ClientError as error:
                # 412: it is there. 409: another write is under way. 501: the server has no conditional writes.
                if _status(error) not in (409, 412, 501):
                    raise
                return self.put(key, data) if self.get(key) is None else None
        return answer.get("ETag", "")

    def overwrite(self, key: str, data: bytes) -> None:
        self.put(key, data)

    def try_writing(self, folder: str) -> None:
        self.put(key := f"{folder}/.bbdist-{secrets.token_hex(8)}.partial", b"")
        self.delete(key)

    def done_with(self, key: str) -> None:
        """Nothing is cached."""

    def delete(self, *keys: str) -> None:
        for start in range(0, len(keys), _KEYS_A_DELETION):
            left = [self.prefix + key for key in keys[start : start + _KEYS_A_DELETION]]
            with self._explained():
                # Not every server deletes many at once. What is left goes one by one, which also tells why.
                with suppress(exceptions.ClientError):
                    if len(left) > 1:
                        request = {"Objects": [{"Key": key} for key in left], "Quiet": True}
                        answer = self.client.delete_objects(Bucket=self.bucket, Delete=request)
                        left = [error["Key"] for error in answer.get("Errors", ())]
                for key in left:
                    self.client.delete_object(Bucket=self.bucket, Key=key)

    def delete_folder(self, folder: str) -> None:
        keys = [key for key, _ in self._entries(folder, delimiter="")]
        self.delete(*keys)
        # Some servers, such as SeaweedFS, have real folders, and go on listing an empty one.
        inside = {
            parent for key in keys for parent in PurePosixPath(key).parents if parent.is_relative_to(folder)
        }
        self.delete(*sorted((f"{parent}/" for parent in inside), reverse=True))

    def files(self, folder: str) -> list[Entry]:
        return [entry for _, entry in self._entries(folder, delimiter="/")]

    def all_files(self, most: int) -> dict[str, Entry] | None:
        found = dict(islice(self._entries("", delimiter=""), most + 1))
        return found if len(found) <= most else None

    def children(self, folder: str) -> list[str]:
        keys = []
        for page in self._pages(folder):
            keys += [item["Key"] for item in page.get("Contents", ())]
            keys += [item["Prefix"].removesuffix("/") for item in page.get("CommonPrefixes", ())]
        return [name for key in keys if (name := key.rpartition("/")[2])]

    def room(self) -> Room:
        return Room()

    def leftovers(self) -> list[str]:
        return []  # An upload that breaks off leaves nothing.

    def _entries(self, folder: str, delimiter: str) -> Iterator[tuple[str, Entry]]:
        """Yield the objects in a folder with their keys; without a delimiter, those in its folders too."""
        for page in self._pages(folder, delimiter):
            for item in page.get("Contents", ()):
                key = item["Key"].removeprefix(self.prefix)
                yield key, Entry(key.rpartition("/")[2], item["Size"], item["ETag"])

    def _pages(self, folder: str, delimiter: str = "/") -> Iterator[dict[str, Any]]:
        prefix = f"{self.prefix}{folder}/" if folder else self.prefix
        with self._explained():
            yield from self.client.get_paginator("list_objects_v2").paginate(
                Bucket=self.bucket, Prefix=prefix, Delimiter=delimiter
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Passes on the kind of an error only: its text can quote keys, tokens and the endpoint's password."""
        cannot = f"cannot use the store {self.location}"
        settings = "Check the network, AWS_ENDPOINT_URL and the other AWS settings."
        try:
            yield
        except exceptions.ClientError as error:
            code, status = _code(error), _status(error)
            if code in ("NoSuchBucket", "InvalidBucketName"):
                raise InputError(
                    f"{cannot}: there is no bucket '{self.bucket}'. Create it, or correct the URL."
                ) from None
            if code in _PASSING_CODES or status in (408, 429) or (status >= 500 and status != 501):
                raise StoreUnavailable(f"{cannot}: the server answered {code}.") from None
            self._client = None
            if code == "ExpiredToken":  # A credentials file may be about to be renewed.
                raise StoreUnavailable(f"{cannot}: the AWS credentials have expired. Renew them.") from None
            raise AccessDenied(
                f"{cannot}: the server answered {code}. Check the AWS credentials and the bucket's policy."
            ) from None
        except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
            self._client = None
            raise BBDistError(
                f"{cannot}: no AWS credentials were found. "
                f"Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            ) from None
        except BBDistError:
            raise
        except (exceptions.BotoCoreError, ResponseParserError, ValueError) as error:
            is_bad_certificate = isinstance(error, exceptions.SSLError) and "CERTIFICATE" in str(error)
            kind = (
                StoreUnavailable
                if isinstance(error, _PASSING_ERRORS) and not is_bad_certificate
                else BBDistError
            )
            raise kind(f"{cannot}: {type(error).__name__}. {settings}") from None


def _code(error: exceptions.ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "an error")


def _status(error: exceptions.ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]
