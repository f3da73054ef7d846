# Build from the repository's root:  docker build -f docker/Dockerfile -t bbdist .
FROM python:3.13-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY bbdist /source/bbdist
COPY configs /source/configs
COPY examples /source/examples
COPY jobs /source/jobs
RUN python -m venv /opt/bbdist && /opt/bbdist/bin/pip install --no-cache-dir '/source[s3,dashboard]'

FROM python:3.13-slim
COPY --from=build /opt/bbdist /opt/bbdist
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 1000 --create-home bbdist && install -d -o bbdist -g bbdist /results
ENV PATH=/opt/bbdist/bin:$PATH
USER 1000
WORKDIR /results
CMD ["bbdist", "--help"]
