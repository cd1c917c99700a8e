FROM python:3.12-slim AS build
WORKDIR /build
COPY pyproject.toml constraints.txt README.md ./
COPY src ./src
RUN python -m venv /opt/tacline \
    && /opt/tacline/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
COPY --from=build /opt/tacline /opt/tacline
RUN useradd --create-home --uid 10001 tacline
USER 10001
WORKDIR /home/tacline
ENV PATH=/opt/tacline/bin:$PATH
EXPOSE 8000
ENTRYPOINT ["tacline"]
CMD ["api", "--host", "0.0.0.0"]
