FROM python:3.12-slim

ENV PYTHONUNBUFFERED=1 VQWEB_DATA=/data VQWEB_IN_CONTAINER=1

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock /source \
    && rm -r /source \
    && useradd --create-home vqweb \
    && install -d -o vqweb /data

USER vqweb
VOLUME /data
EXPOSE 8000
CMD ["vqweb", "serve", "--lan"]
