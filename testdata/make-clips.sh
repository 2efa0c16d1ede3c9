#!/bin/sh
# Makes the test clips from FFmpeg's synthetic patterns. Tests compare against
# "ffmpeg -f framemd5" of the same file, so the bytes may differ between runs.
set -eu
cd "$(dirname "$0")"

# clip FILE SIZE FRAMES ENCODER-OPTIONS...
clip() {
	file=$1 size=$2 frames=$3
	shift 3
	ffmpeg -v error -y -f lavfi -i "testsrc2=size=$size:rate=25" -frames:v "$frames" -threads 1 "$@" -fflags +bitexact "$file"
}
x265='log-level=none:info=0:keyint=12:min-keyint=12:scenecut=0:crf=30'

clip h264.mp4 320x240 100 -c:v libx264 -crf 28 -g 25 -sc_threshold 0 -bf 0
clip h264-bframes.mkv 322x182 36 -c:v libx264 -crf 28 -x264-params keyint=12:scenecut=0:bframes=3:b-adapt=0:open-gop=1
clip h264-slices.ts 320x240 36 -c:v libx264 -crf 22 -g 12 -sc_threshold 0 -bf 0 -slices 4
clip h264-refresh.ts 176x144 48 -c:v libx264 -crf 28 -x264-params keyint=12:scenecut=0:bframes=0:ref=1:intra-refresh=1
clip h264-interlaced-422-10bit.mkv 200x120 24 -c:v libx264 -crf 30 -g 12 -pix_fmt yuv422p10le -flags +ilme+ildct
clip h265.mp4 322x182 36 -c:v libx265 -x265-params "$x265:bframes=3:b-adapt=0"
clip h265-slices.ts 320x240 36 -c:v libx265 -x265-params "$x265:bframes=0:open-gop=0:slices=3:ctu=32:pools=1"
clip h265-422-10bit.mkv 202x122 24 -c:v libx265 -pix_fmt yuv422p10le -x265-params "$x265"
clip mpeg1.mpg 176x144 24 -c:v mpeg1video -q:v 8 -g 12 -bf 2
clip mpeg2.ts 322x182 36 -c:v mpeg2video -q:v 8 -g 12 -bf 2
clip mpeg2-interlaced-422.mkv 200x120 24 -c:v mpeg2video -q:v 8 -g 12 -bf 2 -pix_fmt yuv422p -flags +ilme+ildct
clip mpeg4.avi 322x182 36 -c:v mpeg4 -q:v 8 -g 12 -bf 2
clip mpeg4.mp4 320x240 36 -c:v mpeg4 -q:v 8 -g 12 -bf 2
clip jpeg.mkv 200x120 12 -c:v mjpeg -q:v 8 -huffman default -pix_fmt yuvj420p
clip jpeg-422.avi 202x122 8 -c:v mjpeg -q:v 8 -pix_fmt yuvj422p

# For change detection: a noisy still scene, with and without a box from frame 30 on.
scene='smptebars=size=160x120:rate=25,noise=alls=14:allf=t'
ffmpeg -v error -y -f lavfi -i "$scene" -frames:v 50 -c:v libx264 -crf 26 -g 10 -bf 0 noise.mp4
ffmpeg -v error -y -f lavfi -i "$scene,drawbox=x=100:y=20:w=30:h=30:color=white:t=fill:enable='gte(n,30)'" \
	-frames:v 50 -c:v libx264 -crf 26 -g 10 -bf 0 object.mp4
