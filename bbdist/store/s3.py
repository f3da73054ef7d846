"""Objects in an S3 bucket. Credentials, region and endpoint come from each process's own AWS settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import botocore.config
import botocore.exceptions
import botocore.session

from bbdist.errors import BBDistError, InputError
from bbdist.store.objects import Entry, Room

_ATTEMPTS = 6
_BROKEN_BODY = (botocore.exceptions.HTTPClientError, botocore.exceptions.IncompleteReadError)


class S3Objects:
    def __init__(self, location: str) -> None:
        self.location = location
        self.bucket, _, prefix = location.removeprefix("s3://").partition("/")
        self.prefix = f"{prefix}/" if prefix else ""
        settings = botocore.config.Config(
            retries={"mode": "standard"}
            | ({} if "AWS_MAX_ATTEMPTS" in os.environ else {"total_max_attempts": _ATTEMPTS}),
            connect_timeout=10,
            max_pool_connections=64,
            # Chunks have checksums of their own, and many S3-compatible servers reject the newer headers.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        with self._explained():
            self.client = botocore.session.get_session().create_client("s3", config=settings)

    def get(self, key: str) -> bytes | None:
        def fetch() -> bytes:
            return self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)["Body"].read()

        with self._explained(), suppress(self.client.exceptions.NoSuchKey):
            for _ in range(2):  # botocore repeats a request, but not a download that breaks off.
                with suppress(*_BROKEN_BODY):
                    return fetch()
            return fetch()
        return None

    def put(self, key: str, *parts: bytes | memoryview, durable: bool = False) -> str:
        with self._explained():
            answer = self.client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=b"".join(parts))
        return answer.get("ETag", "")

    def put_if_absent(self, key: str, data: bytes) -> None:
        with self._explained():
            try:
                self.client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=data, IfNoneMatch="*")
            except botocore.exceptions.ClientError as error:
                # 412: it is there. 409: another write is under way. 501: the server has no conditional writes.
                if error.response["ResponseMetadata"]["HTTPStatusCode"] not in (409, 412, 501):
                    raise
                if self.get(key) is None:
                    self.put(key, data)

    def done_with(self, key: str) -> None:
        """Nothing is cached."""

    def delete(self, key: str) -> None:
        with self._explained():
            self.client.delete_object(Bucket=self.bucket, Key=self.prefix + key)

    def delete_folder(self, folder: str) -> None:
        keys = [
            item["Key"] for page in self._pages(folder, delimiter="") for item in page.get("Contents", ())
        ]
        for key in keys:
            self.delete(key.removeprefix(self.prefix))

    def files(self, folder: str) -> Iterator[Entry]:
        for page in self._pages(folder):
            for item in page.get("Contents", ()):
                yield Entry(item["Key"].rpartition("/")[2], item["Size"], item["ETag"])

    def children(self, folder: str) -> list[str]:
        keys = []
        for page in self._pages(folder):
            keys += [item["Key"] for item in page.get("Contents", ())]
            keys += [item["Prefix"].removesuffix("/") for item in page.get("CommonPrefixes", ())]
        return [name for key in keys if (name := key.rpartition("/")[2])]

    def room(self) -> Room:
        return Room()

    def remove_leftovers(self) -> None:
        """An upload that breaks off leaves nothing."""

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
        try:
            yield
        except botocore.exceptions.ClientError as error:
            code = error.response.get("Error", {}).get("Code", "an error")
            if code in ("NoSuchBucket", "InvalidBucketName"):
                raise InputError(
                    f"{cannot}: there is no bucket '{self.bucket}'. Create it, or correct the URL."
                ) from None
            refused = error.response["ResponseMetadata"]["HTTPStatusCode"] < 500
            advice = "Check the AWS credentials and the bucket's policy" if refused else "Try again later"
            raise BBDistError(f"{cannot}: the server answered {code}. {advice}.") from None
        except (botocore.exceptions.NoCredentialsError, botocore.exceptions.PartialCredentialsError):
            raise BBDistError(
                f"{cannot}: no AWS credentials were found. "
                f"Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            ) from None
        except (botocore.exceptions.BotoCoreError, ValueError) as error:
            raise BBDistError(
                f"{cannot}: {type(error).__name__}. Check the network, AWS_ENDPOINT_URL and the other AWS settings."
            ) from None
